"""What a plugin implements, with a file for each hook, and what the host hands to it."""
