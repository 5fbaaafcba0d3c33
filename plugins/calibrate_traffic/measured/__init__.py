"""From recorded trucks to the lifetime maximum of an effect."""
