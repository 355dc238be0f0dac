# Replaces ex2's error by a bound on it. Any other line, and a larger error, pass through and fail the test.
/^Norm of error [0-9]/ && $4 < 1e-6 { print "Norm of error below 1e-6"; next }
{ print }
