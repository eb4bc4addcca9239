"""What every page rests on: navigation, the visitor's state, the cache and charts."""
