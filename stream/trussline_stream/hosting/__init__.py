"""The code that holds graphs in a server, whichever log feeds it."""
