package engine

import "context"

// Publish stores attachments, and gathers, signs and stores facts. A fault in the request is found
// before any connector is called or anything stored. When a source or a store fails, the rest is
// still stored, and the result comes with its Err.
func (e *Engine) Publish(ctx context.Context, req PublishRequest) (Published, error) {
	if err := e.checkArtifact(req.Artifact, req.Caller); err != nil {
		return Published{}, err
	}
	prepared, err := e.publisher.Prepare(ctx, req, e.gates)
	if err != nil {
		return Published{}, err
	}
	if req.DryRun {
		return prepared.DryRun(), nil
	}
	result := prepared.Run(ctx)
	return result, result.Err()
}
