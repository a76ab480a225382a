"""What each fitted number of the package is good for. ``__main__`` has the command."""
