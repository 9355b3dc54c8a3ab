"""The stages that rest on there being two states, and so one scalar flux."""
