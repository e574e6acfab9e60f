"""How any result is shown and stored: tables, figures and versioned JSON."""
