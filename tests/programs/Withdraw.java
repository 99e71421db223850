// The JDBC driver. Both withdraw 70 of 100.
// Usage: java Withdraw buggy|fixed
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;

public class Withdraw {
  public static void main(String[] arguments) throws SQLException {
    String lock = arguments[0].equals("fixed") ? " for update" : "";
    try (Connection db = DriverManager.getConnection(System.getenv("JDBC_DATABASE_URL"))) {
      db.setAutoCommit(false);
      PreparedStatement read = db.prepareStatement("select balance from wallets where id = ?" + lock);
      read.setInt(1, 1);
      ResultSet wallet = read.executeQuery();
      wallet.next();
      if (wallet.getInt(1) < 70) System.exit(3);

      PreparedStatement write = db.prepareStatement("update wallets set balance = balance - ? where id = ?");
      write.setInt(1, 70);
      write.setInt(2, 1);
      write.executeUpdate();
      db.commit();
    }
  }
}
