"""What all formats share: file names, archives, encodings, and CSV as people and spreadsheets save it."""
