"""What the raw folder holds, and which station needs which file."""
