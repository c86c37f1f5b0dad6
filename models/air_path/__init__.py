"""What conditions the air before it meets the grain."""
