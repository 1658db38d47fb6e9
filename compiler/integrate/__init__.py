"""What is done with a dae: starting it, running it, and finding its steady and periodic states."""
