"""What all parts of the algorithms use: texts, events, feedback and the names of scenes."""
