package rehearsal;

import com.rabbitmq.client.*;
import java.util.*;
import org.jboss.logging.Logger;
import org.keycloak.Config;
import org.keycloak.events.*;
import org.keycloak.events.admin.AdminEvent;
import org.keycloak.models.*;
import org.keycloak.util.JsonSerialization;

/**
 * Publishes each event, with the faults of Sequent's listener: no confirm, no retry and no time.
 * One thing is its own: a response header tells the driver each message's id and fate, and its event's id.
 */
public class Listener implements EventListenerProviderFactory {
  private static final Logger LOG =
      Logger.getLogger("sequent.keycloak.custom_event_listener.CustomEventListenerProvider");
  private static final String QUEUE = System.getenv("ENV_SLUG") + "_electoral_log_event_queue";

  private Channel channel;

  public String getId() { return "custom-event-listener"; }
  public void init(Config.Scope config) {}
  public void postInit(KeycloakSessionFactory factory) {}
  public void close() {}

  public EventListenerProvider create(KeycloakSession session) {
    return new EventListenerProvider() {
      public void onEvent(Event event) { report(session, event); }
      public void onEvent(AdminEvent event, boolean withRepresentation) {}
      public void close() {}
    };
  }

  private void report(KeycloakSession session, Event event) {
    var realm = session.realms().getRealm(event.getRealmId());
    var ids = realm.getName().substring("tenant-".length()).split("-event-");
    var details = Objects.requireNonNullElse(event.getDetails(), Map.<String, String>of());
    var user = event.getUserId() == null ? null : session.users().getUserById(realm, event.getUserId());
    var username = user != null ? user.getUsername() : details.getOrDefault(Details.USERNAME, "unknown");
    var userId = String.valueOf(event.getUserId());
    var type = event.getType().name();
    var body = bodyOf(event, details);
    var id = UUID.randomUUID().toString();
    LOG.infof("logEvent: details electionEventId: %s messageType: %s body: %s userId: %s tenantId: %s username: %s",
        ids[1], type, body, userId, ids[0], username);
    var fate = "published";
    try {
      publish(id, Map.of("tenant_id", ids[0], "election_event_id", ids[1], "message_type", type,
          "body", body, "user_id", userId, "username", username));
      LOG.infof("Audit event published to RabbitMQ: correlationId=%s", id);
    } catch (Exception error) {
      fate = "lost";
      LOG.errorf(error, "Audit event was not delivered to RabbitMQ: correlationId=%s, tenantId=%s, "
          + "electionEventId=%s, messageType=%s, userId=%s, username=%s, body=%s",
          id, ids[0], ids[1], type, userId, username, body);
    }
    session.getContext().getHttpResponse().addHeader("Rehearsal-Event",
        id + " " + fate + " " + event.getError() + " " + event.getId());
  }

  private static String bodyOf(Event event, Map<String, String> details) {
    var subject = details.get(Classifier.SUBJECT);
    var issuer = details.get(Classifier.ISSUER);
    var certificate = Classifier.SUBJECT + "=" + subject + " " + Classifier.ISSUER + "=" + issuer;
    if (subject == null || issuer == null) return String.valueOf(event.getError());
    return switch (event.getType()) {
      case LOGIN -> certificate;
      case LOGIN_ERROR ->
          event.getError() + " deny-type=" + details.getOrDefault(Classifier.DENY_TYPE, "none") + " " + certificate;
      default -> String.valueOf(event.getError());
    };
  }

  private synchronized void publish(String id, Map<String, String> input) throws Exception {
    if (channel == null || !channel.isOpen()) {
      var factory = new ConnectionFactory();
      factory.setUri(System.getenv("AMQP_ADDR"));
      factory.setAutomaticRecoveryEnabled(false);
      channel = factory.newConnection().createChannel();
      channel.queueDeclare(QUEUE, true, false, false, null);
    }
    var properties = new AMQP.BasicProperties.Builder()
        .correlationId(id).contentType("application/json").contentEncoding("utf-8").deliveryMode(2).priority(0)
        .headers(Map.of("id", id, "task", "enqueue_electoral_log_event", "timelimit", "undefined"))
        .build();
    var message = """
        [[],{"input":%s},{"callbacks":null,"errbacks":null,"chain":null,"chord":null}]"""
        .formatted(JsonSerialization.writeValueAsString(input));
    channel.basicPublish("", QUEUE, properties, message.getBytes("UTF-8"));
  }
}
