"""Plans with products, prices, recipes and named limits. docs/products.md gives their meaning."""
