package remote

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/minio/minio-go/v7/pkg/credentials"
	"gopkg.in/ini.v1"

	"github.com/scishell/scishell/internal/secret"
)

// roleVariable, when "on", allows asking the machine's metadata service for credentials.
const roleVariable = "SCISHELL_S3_INSTANCE_ROLE"

// s3Config is how the environment says to reach S3.
type s3Config struct {
	endpoint, region      string
	keyID, key, token     string
	profile               string
	configFile, credsFile string
	instanceRole          bool
}

func s3FromEnvironment() s3Config {
	home, _ := os.UserHomeDir() // without one there are no files to find
	return s3Config{
		endpoint: cmp.Or(os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL")),
		region:   cmp.Or(os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION")),
		keyID:    os.Getenv("AWS_ACCESS_KEY_ID"), key: os.Getenv("AWS_SECRET_ACCESS_KEY"), token: os.Getenv("AWS_SESSION_TOKEN"),
		profile:      os.Getenv("AWS_PROFILE"),
		configFile:   cmp.Or(os.Getenv("AWS_CONFIG_FILE"), filepath.Join(home, ".aws", "config")),
		credsFile:    cmp.Or(os.Getenv("AWS_SHARED_CREDENTIALS_FILE"), filepath.Join(home, ".aws", "credentials")),
		instanceRole: os.Getenv(roleVariable) == "on",
	}
}

// server returns the address and region, from the variables, else the profile, else Amazon's.
// An empty region is found by asking the server.
func (c s3Config) server() (address *url.URL, region string, err error) {
	profile := section(c.configFile, "profile "+c.profile, cmp.Or(c.profile, "default"))
	endpoint := cmp.Or(c.endpoint, profile["endpoint_url"], "s3.amazonaws.com")
	if !strings.Contains(endpoint, "://") {
		endpoint = "https://" + endpoint
	}
	address, err = url.Parse(endpoint)
	if err != nil || address.Host == "" || strings.Trim(address.Path, "/") != "" || !IsWeb(endpoint) {
		return nil, "", fmt.Errorf("the S3 endpoint %q is not a server's address; set AWS_ENDPOINT_URL to one like https://host:9000", Public(endpoint))
	}
	if address.Host == "s3.amazonaws.com" {
		return address, "", nil // a bucket there need not be in the user's own region
	}
	return address, cmp.Or(c.region, profile["region"]), nil
}

// section returns the keys of the first of the named sections that an INI file has.
func section(file string, names ...string) map[string]string {
	if parsed, err := ini.LoadSources(ini.LoadOptions{AllowNestedValues: true}, file); err == nil {
		for _, name := range names {
			if found, err := parsed.GetSection(name); err == nil {
				return found.KeysHash()
			}
		}
	}
	return nil
}

// provider returns the source of credentials. Without any, requests are anonymous.
func (c s3Config) provider() (credentials.Provider, error) {
	name := cmp.Or(c.profile, "default")
	hasProfile := section(c.credsFile, name) != nil || section(c.configFile, "profile "+name, name) != nil
	switch {
	case c.keyID != "" && c.key != "":
		return &credentials.Static{Value: credentials.Value{
			AccessKeyID: c.keyID, SecretAccessKey: c.key, SessionToken: c.token, SignerType: credentials.SignatureV4,
		}}, nil
	case c.keyID != "" || c.key != "":
		return nil, errors.New("only one of AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY is set; set both, or neither")
	case c.instanceRole:
		return &credentials.IAM{Client: &http.Client{Transport: transport(), Timeout: connectLimit}}, nil
	case hasProfile:
		return &credentials.FileAWSCredentials{Profile: name}, nil
	case c.profile != "":
		return nil, fmt.Errorf("AWS_PROFILE is %q, but neither %s nor %s has such a profile", c.profile, c.credsFile, c.configFile)
	}
	return &credentials.Static{}, nil
}

// credentials returns what signs requests, and whether there is a key to sign with.
func (c s3Config) credentials() (*credentials.Credentials, bool, error) {
	provider, err := c.provider()
	if err != nil {
		return nil, false, err
	}
	signer := credentials.New(provider)
	value, err := signer.GetWithContext(nil)
	if err != nil {
		return nil, false, because(fs.ErrPermission, "cannot get credentials for S3: %s", describe(err))
	}
	if value.AccessKeyID == "" {
		return credentials.New(&credentials.Static{}), false, nil
	}
	secret.Learn("secret", value.SecretAccessKey)
	secret.Learn("token", value.SessionToken)
	return signer, true, nil
}
