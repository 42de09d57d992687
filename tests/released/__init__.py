"""What the releases promised. docs/compatibility.md explains these tests."""
