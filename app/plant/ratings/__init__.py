"""What an asset is built to make, and its place in its line."""
