"""From the events of every part to one tensor."""
