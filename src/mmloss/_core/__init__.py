"""The machinery that the public modules share. It is private, and imports none of them."""
