// What really happened: plain data, which is saved as truth.json.

/** The rows that a login must leave: in the listener's form, or else as recovered from its stored events. */
function toRows(voter, { ca }, { errors, denyType }, isLost) {
  const { account, commonName } = voter;
  const certificate = `voter_cert_subject_dn=${ca ? voter.subjectDn : 'none'} ca_cert_issuer_cn=${ca?.commonName ?? 'none'}`;
  // Keycloak looks for the voter only once it has accepted the certificate.
  const wasAccepted = errors.length !== 1;
  const user = {
    user_id: (wasAccepted && account?.id) || 'null',
    username: wasAccepted
      ? (!isLost && account?.username) || commonName
      : 'unknown',
  };
  if (errors.length === 0)
    return [{ type: 'LOGIN', body: certificate, ...user }];
  return errors.map((error) => ({
    type: 'LOGIN_ERROR',
    body: isLost
      ? `${error} ${certificate}`
      : `${error} deny-type=${error === 'access_denied' ? denyType : 'none'} ${certificate}`,
    ...user,
  }));
}

/** `outcome` is how the login had to end, and `answer` is what the browser got. */
export function toAttempt({
  voter,
  certificate,
  outcome,
  isBrokerDown,
  answer,
}) {
  return {
    time: new Date().toISOString(),
    kind: voter.kind,
    // With no certificate, nobody can know who it was.
    voter: certificate.ca ? voter.idNumber : null,
    ca: certificate.ca?.commonName ?? null,
    errors: outcome.errors,
    verdict: outcome.verdict,
    cause: outcome.cause,
    isLost: isBrokerDown,
    rows: toRows(voter, certificate, outcome, isBrokerDown),
    answer,
  };
}

export const hasFailed = (attempt) => attempt.verdict !== null;

/** Each known voter's attempts, in order. */
export function byVoter(attempts) {
  const voters = new Map();
  for (const attempt of attempts.filter(({ voter }) => voter)) {
    voters.set(attempt.voter, [...(voters.get(attempt.voter) ?? []), attempt]);
  }
  return voters;
}

/** The last attempt of each voter for whom it failed. */
export function lockedOut(attempts) {
  return [...byVoter(attempts).values()]
    .map((own) => own.at(-1))
    .filter(hasFailed);
}
