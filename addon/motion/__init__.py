"""The standard body, clips, and the way to and from other skeletons."""
