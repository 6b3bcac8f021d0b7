package rehearsal;

import java.util.List;
import java.util.stream.Stream;
import org.keycloak.authentication.AuthenticationFlowContext;
import org.keycloak.authentication.authenticators.conditional.*;
import org.keycloak.models.*;
import org.keycloak.provider.ProviderConfigProperty;

/** Opens a sub-flow by a note of the login, such as its certificate's issuer. */
public class CaCondition extends Step implements ConditionalAuthenticator, ConditionalAuthenticatorFactory {
  public String getId() { return "conditional-auth-note"; }
  public ConditionalAuthenticator getSingleton() { return this; }

  /** Keycloak's admin API hides the value of a setting that no step declares. */
  public List<ProviderConfigProperty> getConfigProperties() {
    return Stream.of("conditional-auth-note-key", "conditional-auth-note-value", "negate", "value-is-regex")
        .map(name -> new ProviderConfigProperty(name, name, "", ProviderConfigProperty.STRING_TYPE, null))
        .toList();
  }

  public boolean matchCondition(AuthenticationFlowContext context) {
    var config = context.getAuthenticatorConfig().getConfig();
    var note = context.getAuthenticationSession().getAuthNote(config.get("conditional-auth-note-key"));
    if (note == null) return false;
    var wanted = config.get("conditional-auth-note-value");
    var isMatch = Boolean.parseBoolean(config.get("value-is-regex")) ? note.matches(wanted) : note.equals(wanted);
    return isMatch != Boolean.parseBoolean(config.get("negate"));
  }
}
