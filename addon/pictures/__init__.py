"""Pictures of poses and curves as arrays, with no window or GPU."""
