"""Results as files that other people can use."""
