"""The front of a convex model: its ends, its spacing and its gap."""
