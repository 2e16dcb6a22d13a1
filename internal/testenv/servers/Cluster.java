import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hdfs.HdfsConfiguration;
import org.apache.hadoop.hdfs.server.datanode.DataNode;
import org.apache.hadoop.hdfs.server.namenode.NameNode;
import org.apache.hadoop.metrics2.lib.DefaultMetricsSystem;

/** Runs a new HDFS in one process. The arguments are its folder and the name node's address. */
public class Cluster {
    public static void main(String[] args) throws Exception {
        Thread.currentThread().setUncaughtExceptionHandler((thread, failure) -> {
            failure.printStackTrace();
            Runtime.getRuntime().halt(1); // the name node's threads would keep the process alive
        });
        DefaultMetricsSystem.setMiniClusterMode(true);
        Configuration conf = new HdfsConfiguration();
        conf.set("hadoop.tmp.dir", args[0]);
        conf.set("fs.defaultFS", "hdfs://" + args[1]);
        for (String key : new String[] {"dfs.namenode.http-address", "dfs.datanode.address",
                "dfs.datanode.http.address", "dfs.datanode.ipc.address"}) {
            conf.set(key, "127.0.0.1:0");
        }
        conf.set("dfs.datanode.hostname", "127.0.0.1");
        conf.set("dfs.replication", "1");
        conf.set("dfs.blocksize", "1m");
        conf.set("dfs.heartbeat.interval", "1");
        conf.set("dfs.namenode.redundancy.considerLoad", "false");
        NameNode.format(conf);
        NameNode names = new NameNode(conf);
        DataNode.createDataNode(new String[0], conf);
        names.join();
    }
}
