# For /etc/grafana/provisioning/datasources/. The dashboard's queries are InfluxQL, so the bucket is named as a database.
apiVersion: 1
datasources:
  - name: Dryers
    type: influxdb
    access: proxy
    url: http://localhost:8086
    jsonData:
      dbName: dryer
      httpHeaderName1: Authorization
    secureJsonData:
      httpHeaderValue1: Token $DRYER_READ_TOKEN # from Grafana's environment
