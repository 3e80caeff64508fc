ALTER TABLE example_clicks ADD COLUMN IF NOT EXISTS referrer String;
ALTER TABLE example_clicks ADD INDEX IF NOT EXISTS by_page page TYPE bloom_filter;
