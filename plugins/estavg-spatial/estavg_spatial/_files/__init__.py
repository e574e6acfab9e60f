"""From the files and flags that users give to patterns and windows."""
