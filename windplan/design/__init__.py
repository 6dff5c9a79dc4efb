"""The problem of choosing sites and cables, the methods that propose layouts for it, and the bound."""
