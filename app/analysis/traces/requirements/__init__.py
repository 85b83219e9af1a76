"""Where the plant requires a certificate, and which parts lacked it there."""
