"""What a recording is, and the files that kltrig writes. The subfolders hold the readers."""
