package server

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"net/http"
	"runtime"
	"strings"
	"sync"
	"time"

	"golang.org/x/crypto/bcrypt"
	"golang.org/x/sync/semaphore"
)

const hashWait = 5 * time.Second

// passwords checks HTTP Basic credentials. It pays for bcrypt once for each user.
type passwords struct {
	hashes map[string][]byte
	// decoy is checked for an unknown user, so that timing does not tell which users exist.
	decoy []byte
	// proven holds, by user, a MAC of the right password under a key that lives only in memory.
	// Without it, bcrypt would be most of the cost of every request.
	proven sync.Map
	key    []byte
	// hashing leaves processors for real work when wrong passwords pour in.
	hashing *semaphore.Weighted
}

func newPasswords(users map[string]string) (*passwords, error) {
	p := &passwords{hashes: map[string][]byte{}, key: []byte(rand.Text()), hashing: semaphore.NewWeighted(int64(max(1, runtime.GOMAXPROCS(0)/2)))}
	for user, secret := range users {
		if plain, ok := strings.CutPrefix(secret, "{noop}"); ok && plain != "" {
			p.proven.Store(user, p.mac(plain))
			continue
		}
		hash := []byte(strings.TrimPrefix(secret, "{bcrypt}"))
		if _, err := bcrypt.Cost(hash); err != nil {
			return nil, fmt.Errorf("basic.identities.%s must be a bcrypt hash, as from `htpasswd -nbB`, or {noop} and a password", user)
		}
		p.hashes[user], p.decoy = hash, hash
	}
	return p, nil
}

func (p *passwords) mac(password string) []byte {
	mac := hmac.New(sha256.New, p.key)
	mac.Write([]byte(password))
	return mac.Sum(nil)
}

func (p *passwords) isProven(user string, mac []byte) bool {
	value, _ := p.proven.Load(user)
	known, ok := value.([]byte)
	return ok && hmac.Equal(known, mac)
}

func (p *passwords) check(ctx context.Context, user, password string) error {
	mac := p.mac(password)
	if p.isProven(user, mac) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, hashWait)
	defer cancel()
	if p.hashing.Acquire(ctx, 1) != nil {
		return overloaded()
	}
	defer p.hashing.Release(1)
	if p.isProven(user, mac) {
		return nil // another request proved it during the wait
	}
	hash, known := p.hashes[user]
	if !known {
		hash = p.decoy
	}
	if bcrypt.CompareHashAndPassword(hash, []byte(password)) != nil || !known {
		return statusf(http.StatusUnauthorized, "the user name or the password is wrong")
	}
	p.proven.Store(user, mac)
	return nil
}
