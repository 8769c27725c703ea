package broker

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/rtfit/rtfit/internal/base/files"
)

const (
	secretsFormat = 1
	// certificateName stands in for a host name. Clients trust one certificate, wherever it runs,
	// so a coordinator may move to another node.
	certificateName = "rtfit"
)

// A joinFile is all that a client needs. It is secret.
type joinFile struct {
	Format      int      `json:"format"`
	URLs        []string `json:"urls"`
	Token       string   `json:"token"`
	Certificate []byte   `json:"certificate"`
}

// An identity is what a server keeps to itself, and shares with the others of its cluster.
type identity struct {
	Format      int    `json:"format"`
	Token       string `json:"token"`
	RouteToken  string `json:"route_token"`
	Certificate []byte `json:"certificate"`
	Seed        []byte `json:"key"`
}

// loadIdentity reads an identity, and makes it first if there is none. Of several servers that
// start at once, all get the first one's.
func loadIdentity(path string) (*identity, error) {
	id, err := files.ReadJSON[identity](path, secretsFormat)
	if !errors.Is(err, fs.ErrNotExist) {
		if err == nil && (len(id.Seed) != ed25519.SeedSize || len(id.Token) < 16 || len(id.RouteToken) < 16) {
			err = fmt.Errorf("%s is damaged; delete it to have new credentials made", path)
		}
		return id, err
	}
	if id, err = newIdentity(); err != nil {
		return nil, err
	}
	draft, err := files.Begin(path, files.Secret)
	if err != nil {
		return nil, err
	}
	if err = errors.Join(files.PrintJSON(draft, id), draft.CommitNew()); errors.Is(err, fs.ErrExist) {
		return loadIdentity(path)
	}
	return id, err
}

func newIdentity() (*identity, error) {
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: certificateName}, DNSNames: []string{certificateName},
		NotBefore: time.Now().AddDate(0, 0, -7), NotAfter: time.Now().AddDate(20, 0, 0),
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	return &identity{secretsFormat, rand.Text(), rand.Text(), certificate, private.Seed()}, err
}

// trusting returns TLS settings that accept one certificate and no other.
func trusting(certificate []byte) (*tls.Config, error) {
	parsed, err := x509.ParseCertificate(certificate)
	if err != nil {
		return nil, errors.New("its certificate is damaged")
	}
	pool := x509.NewCertPool()
	pool.AddCert(parsed)
	return &tls.Config{RootCAs: pool, ClientCAs: pool, ServerName: certificateName, MinVersion: tls.VersionTLS13}, nil
}

func (id *identity) serverTLS() (*tls.Config, error) {
	config, err := trusting(id.Certificate)
	if err == nil {
		config.Certificates = []tls.Certificate{
			{Certificate: [][]byte{id.Certificate}, PrivateKey: ed25519.NewKeyFromSeed(id.Seed)},
		}
	}
	return config, err
}
