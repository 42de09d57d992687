"""What the release promised. docs/compatibility.md explains these tests."""
