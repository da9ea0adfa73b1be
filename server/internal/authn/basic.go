package authn

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"time"

	"golang.org/x/crypto/bcrypt"
	"golang.org/x/sync/semaphore"

	"github.com/provgate/provgate/server/internal/httperr"
)

const hashWait = 5 * time.Second

// passwords checks HTTP Basic credentials. It pays for bcrypt once for each user.
type passwords struct {
	hashes map[string][]byte
	// dummyHash is checked for an unknown user, so that timing does not tell which users exist.
	dummyHash []byte
	// verified holds, by user, a MAC of the right password under a key that lives only in memory.
	// Without it, bcrypt would be most of the cost of every request.
	verified sync.Map
	key      []byte
	// hashing leaves processors for real work when wrong passwords pour in.
	hashing *semaphore.Weighted
}

func newPasswords(users map[string]string) (*passwords, error) {
	hashers := max(1, runtime.GOMAXPROCS(0)/2)
	p := &passwords{hashes: map[string][]byte{}, key: []byte(rand.Text()), hashing: semaphore.NewWeighted(int64(hashers))}
	for user, secret := range users {
		if plain, ok := strings.CutPrefix(secret, "{noop}"); ok && plain != "" {
			p.verified.Store(user, p.mac(plain))
			continue
		}
		hash := []byte(strings.TrimPrefix(secret, "{bcrypt}"))
		if _, err := bcrypt.Cost(hash); err != nil {
			return nil, fmt.Errorf("basic.identities.%s must be a bcrypt hash, "+
				"as from `htpasswd -nbB`, or {noop} and a password", user)
		}
		p.hashes[user] = hash
		p.dummyHash = hash
	}
	return p, nil
}

func (p *passwords) mac(password string) []byte {
	mac := hmac.New(sha256.New, p.key)
	mac.Write([]byte(password))
	return mac.Sum(nil)
}

func (p *passwords) isVerified(user string, mac []byte) bool {
	value, _ := p.verified.Load(user)
	known, ok := value.([]byte)
	return ok && hmac.Equal(known, mac)
}

func (p *passwords) check(ctx context.Context, user, password string) error {
	mac := p.mac(password)
	if p.isVerified(user, mac) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, hashWait)
	defer cancel()
	if p.hashing.Acquire(ctx, 1) != nil {
		return httperr.Overloaded()
	}
	defer p.hashing.Release(1)
	if p.isVerified(user, mac) {
		return nil // another request verified it during the wait
	}
	hash, known := p.hashes[user]
	if !known {
		hash = p.dummyHash
	}
	if bcrypt.CompareHashAndPassword(hash, []byte(password)) != nil || !known {
		return unauthorizedf("the user name or the password is wrong")
	}
	p.verified.Store(user, mac)
	return nil
}
