CREATE TABLE customers (
    id UInt32,
    name String,
    plan Enum('free', 'pro') DEFAULT 'free' COMMENT 'What the customer pays for.'
) ENGINE = ReplacingMergeTree ORDER BY id;

CREATE TABLE orders (
    id UInt64,
    customer_id UInt32,
    placed_at DateTime DEFAULT now(),
    total Decimal(9, 2) COMMENT 'With tax.',
    coupon Nullable(String)
) ENGINE = MergeTree ORDER BY id COMMENT 'One row for each checkout.';
