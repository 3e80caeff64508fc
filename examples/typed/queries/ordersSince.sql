SELECT id, placed_at, coupon FROM orders WHERE placed_at >= {since: DateTime} ORDER BY id
