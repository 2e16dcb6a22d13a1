package kernel

// Survey is what can be told of a function that runs in the session, without running it.
type Survey struct {
	// Fingerprint covers the code that it reaches and the values that it captures, apart from Mentions.
	Fingerprint [32]byte
	Source      string
	// Unstable says why it may do something else next time, if it may.
	Unstable string
	// Mentions are the things of the session that it can get at, such as datasets. Each is a pointer.
	Mentions []Uncapturable
	// Calls names the functions and methods of the library that it can call.
	Calls []string
}
