"""Series loads and port impedances for an infinite array, by circuit algebra on one solve of its cell."""
