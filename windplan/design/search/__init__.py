"""One search for sites, feeders and routes at true cost: remove part of a layout, and put it back another way."""
