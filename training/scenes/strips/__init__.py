"""Short strips with known beats: cut from recordings, reshaped, or drawn."""
