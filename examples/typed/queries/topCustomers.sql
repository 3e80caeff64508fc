-- The customers who have spent the most.
SELECT name, count() AS orders, sum(total) AS spent
FROM orders JOIN customers ON customers.id = orders.customer_id
GROUP BY name
ORDER BY spent DESC
LIMIT {limit: UInt8}
