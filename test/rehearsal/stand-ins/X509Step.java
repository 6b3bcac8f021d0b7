package rehearsal;

import org.keycloak.authentication.*;
import org.keycloak.authentication.authenticators.x509.X509ClientCertificateAuthenticator;
import org.keycloak.events.Details;

/** Keycloak's own X.509 step, which then notes the kind of a refusal for the deny step's event. */
public class X509Step extends Step {
  public String getId() { return "x509-user-resolution"; }

  public void authenticate(AuthenticationFlowContext context) {
    new X509ClientCertificateAuthenticator().authenticate(context);
    if (context.getStatus() == FlowStatus.SUCCESS) return;
    // Keycloak reads an identity only from a certificate that it has accepted.
    var wasAccepted = context.getEvent().getEvent().getDetails().containsKey(Details.USERNAME);
    context.getEvent().detail(Classifier.DENY_TYPE, wasAccepted ? "user-not-found" : "access-denied");
  }
}
