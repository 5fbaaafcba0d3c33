"""The formula language: its parser, its operations, and the names that a formula can use."""
