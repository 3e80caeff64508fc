CREATE TABLE IF NOT EXISTS example_clicks (page String, at DateTime DEFAULT now()) ENGINE = MergeTree ORDER BY at;
