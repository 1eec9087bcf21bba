"""Sites and blocks: which pieces need an entry, where each is centred, and which go together."""
