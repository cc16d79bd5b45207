"""What a build reports: resources by block, timing, the floorplan, and the page that shows them."""
