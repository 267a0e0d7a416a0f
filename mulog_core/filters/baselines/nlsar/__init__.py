"""NL-SAR: Deledalle, Denis, Tupin, Reigber and Jäger, IEEE TGRS 53(4), 2015."""
