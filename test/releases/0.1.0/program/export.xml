<?xml version="1.0" encoding="UTF-8"?>
<rss version="2.0" xmlns:wp="http://wordpress.org/export/1.2/"
  xmlns:content="http://purl.org/rss/1.0/modules/content/" xmlns:dc="http://purl.org/dc/elements/1.1/">
<channel>
  <link>https://blog.example.com</link>
  <wp:wxr_version>1.2</wp:wxr_version>
  <wp:author><wp:author_login>ben</wp:author_login><wp:author_email>ben@example.com</wp:author_email></wp:author>
  <item>
    <title>Imported</title>
    <dc:creator>ben</dc:creator>
    <content:encoded><![CDATA[<p>From elsewhere</p>]]></content:encoded>
    <wp:post_id>7</wp:post_id>
    <wp:post_name>imported</wp:post_name>
    <wp:post_type>post</wp:post_type>
    <wp:post_date_gmt>2020-03-04 05:06:07</wp:post_date_gmt>
    <wp:status>publish</wp:status>
    <category domain="post_tag" nicename="old"><![CDATA[Old]]></category>
  </item>
</channel>
</rss>
